// What the cab display says: English, Russian and Ukrainian, in that order.

export const LANGUAGES = ["en", "ru", "uk"];

export const WORDS = {
  language: ["EN", "РУС", "УКР"],
  traction: ["Power", "Тяга", "Тяга"],
  hold: ["Hold", "Держать", "Тримати"],
  coast: ["Coast", "Выбег", "Вибіг"],
  electric_brake: ["Electric brake", "Эл. тормоз", "Ел. гальмо"],
  air_brake: ["Brake", "Тормоз", "Гальмо"],
  notch_start: ["start", "пуск", "пуск"],
  up_to: ["up to {}", "до {}", "до {}"],
  down_to: ["down to {}", "до {}", "до {}"],
  falling_to: ["speed falls to {}", "скорость упадёт до {}", "швидкість спаде до {}"],
  keep: ["at {}", "скорость {}", "швидкість {}"],
  release_at: ["release at {}", "отпуск при {}", "відпуск при {}"],
  power_off: ["no power until {}", "без тяги до {}", "без тяги до {}"],
  for_stop: ["for the stop", "до остановки", "до зупинки"],
  for_limit: ["limit ahead", "ограничение", "обмеження"],
  for_signal: ["signal ahead", "впереди сигнал", "попереду сигнал"],
  for_brake_test: ["brake test", "проба тормозов", "проба гальм"],
  for_neutral: ["neutral section", "нейтральная вставка", "нейтральна вставка"],
  for_pause: ["pause", "выдержка", "витримка"],
  for_heat: ["to cool the motors", "охлаждение ТЭД", "охолодження ТЕД"],

  next: ["Next", "Далее", "Далі"],
  advised: ["Advised", "Рекоменд.", "Рекоменд."],
  permitted: ["Permitted", "Допустимая", "Допустима"],
  late: ["late", "опоздание", "запізнення"],
  early: ["early", "опережение", "випередження"],
  on_time: ["on time", "по графику", "за графіком"],
  stop: ["Stop", "Остановка", "Зупинка"],
  due_at: ["arrival {}", "прибытие {}", "прибуття {}"],
  away: ["in {}", "через {}", "через {}"],
  signal_mark: ["Signal: {}", "Сигнал: {}", "Сигнал: {}"],
  danger: ["stop", "стой", "стій"],
  neutral_mark: ["Neutral", "Нейтр. вставка", "Нейтр. вставка"],
  brake_test_mark: ["Brake test", "Проба тормозов", "Проба гальм"],
  kmh: ["km/h", "км/ч", "км/год"],
  km: ["km", "км", "км"],
  picket: ["pk", "пк", "пк"],
  m: ["m", "м", "м"],
  s: ["s", "с", "с"],
  min: ["min", "мин", "хв"],

  no_advice: ["No advice", "Нет рекомендации", "Немає рекомендації"],
  wait: ["Wait", "Стоянка", "Стоянка"],
  ended: ["Arrived", "Прибытие", "Прибуття"],
  why_no_fix: ["Waiting for the train's position", "Ожидание координаты поезда", "Очікування координати поїзда"],
  why_bad_fix: ["The position data is faulty", "Ошибка в данных о положении", "Помилка в даних про положення"],
  why_late_fix: ["The position came too late", "Координата пришла с опозданием", "Координата надійшла із запізненням"],
  why_off_line: ["The train is off the planned line", "Поезд вне участка", "Поїзд поза дільницею"],
  why_implausible_fix: ["The position is in doubt", "Координата недостоверна", "Координата недостовірна"],
  why_signal: ["Signal at danger ahead: drive by the signal", "Впереди запрещающий сигнал: следуйте по сигналам", "Попереду заборонний сигнал: прямуйте за сигналами"],
  why_held: ["Unplanned stop", "Неплановая остановка", "Позапланова зупинка"],
  why_dwell: ["Waiting for departure", "Ожидание отправления", "Очікування відправлення"],
  why_stalled: ["The train cannot start here", "Здесь поезд не взять с места", "Тут поїзд не зрушити з місця"],
  why_arrived: ["The trip has ended", "Поездка окончена", "Поїздку завершено"],
  why_withdrawn: ["Withdrawn: the position is too old", "Снята: координата устарела", "Знято: координата застаріла"],
  why_connecting: ["Connecting", "Подключение", "Підключення"],
  why_refused: ["This link no longer opens a trip", "Эта ссылка больше не открывает поездку", "Це посилання більше не відкриває поїздку"],
  departure_in: ["Departure in {}", "Отправление через {}", "Відправлення через {}"],

  stale: ["Stale data: {} old", "Данные устарели: {}", "Дані застаріли: {}"],
  lost: ["No connection, retrying", "Нет связи, подключение", "Немає зв’язку, підключення"],
  hot: ["Motors hot: {}", "Нагрев двигателей: {}", "Нагрів двигунів: {}"],
  over: ["Above the limit", "Превышение скорости", "Перевищення швидкості"],
  signal_in: ["Restrictive signal in {}", "Ограничивающий сигнал через {}", "Обмежувальний сигнал через {}"],
  unrecoverable: ["{} cannot be made up", "Нельзя нагнать {}", "Неможливо нагнати {}"],
  simulated: ["Simulated train", "Имитация поездки", "Імітація поїздки"],
  no_signals: [
    "No signal data. Signals and rules outrank this advice.",
    "Нет данных о сигналах. Сигналы и инструкции важнее рекомендаций.",
    "Немає даних про сигнали. Сигнали та інструкції важливіші за рекомендації.",
  ],

  language_button: ["Language", "Язык", "Мова"],
  theme_button: ["Day or night", "День или ночь", "День або ніч"],
  dim_button: ["Brightness", "Яркость", "Яскравість"],
  sound_button: ["Sound", "Звук", "Звук"],
  ahead: ["The line ahead", "Путь впереди", "Колія попереду"],
};

export function say(key, value = "") {
  return (WORDS[key]?.[LANGUAGES.indexOf(document.documentElement.lang)] ?? "").replace("{}", () => value);
}

export function decimal(value, digits) {
  const text = value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
  return document.documentElement.lang === "en" ? text : text.replace(".", ",");
}

// Rounded down, and no finer than a driver can use, so that the figure stays calm.
export function distance(metres) {
  if (metres >= 1000) return `${decimal(Math.floor(metres / 100) / 10, 1)} ${say("km")}`;
  return `${Math.max(Math.floor(metres / 10) * 10, 0)} ${say("m")}`;
}

export function span(seconds) {
  if (seconds >= 100) return `${Math.round(seconds / 60)} ${say("min")}`;
  return `${Math.max(Math.floor(seconds), 0)} ${say("s")}`;
}

export function setting({ notch, effort_percent: effort }) {
  if (notch === "start") return say("notch_start");
  return notch || (effort == null ? "" : `${Math.round(effort)}%`);
}
