"""Small made-up trains in every format, and a locomotive workbook laid out as depots keep them."""

import dataclasses
import io

import numpy as np

from coastpoint.common.files import Source

SHORT = 'locomotive = "VL10"\nconsist_mass_t = 3000\nwagons = [{ type = "gondola", mass_t = 80 }]\n'
DIESEL = """
rotating_mass_factor = 1.05
brakes = { service_deceleration_m_s2 = 0.25 }
wagons = [{ count = 10, mass_t = 80, length_m = 14, resistance_n_per_kn = [0.9, 0.005, 0.0001] }]
[locomotive]
mass_t = 120
length_m = 18
max_speed_kmh = 90
idle_fuel_kg_h = 20
resistance_n_per_kn = [1.9, 0.01, 0.0003]
coasting_resistance_n_per_kn = [2.4, 0.011, 0.00035]
notches = [
  { name = "4", speed_kmh = [0, 10, 40, 90], effort_kn = [200, 150, 45, 20], fuel_kg_h = [120, 150, 150, 150] },
  { name = "8", speed_kmh = [0, 20, 40, 90], effort_kn = [350, 190, 95, 42], fuel_kg_h = [200, 300, 300, 300] },
]
"""
TTOBENCH = {
    key: {"unit": unit, "value": value}
    for key, unit, value in [
        ("mass", "t", 200),
        ("rho", "%", 8),
        ("max speed", "m/s", 40),
        ("max traction force", "N", 200e3),
        ("max traction power", "MW", 2),
        ("max pn braking force", "kN", 150),
        ("rolling resistance r0", "N", 2000),
        ("rolling resistance r1", "N/(m/s)", 30),
        ("rolling resistance r2", "N/(m/s)^2", 6),
        ("efficiency traction", "%", 80),
    ]
}
OSRD = {
    "railjson_version": "3.3",
    "name": "unit",
    "mass": 100e3,
    "length": 50,
    "max_speed": 40,
    "inertia_coefficient": 1.05,
    "const_gamma": 0.6,
    "rolling_resistance": {"type": "davis", "A": 1000, "B": 20, "C": 3},
    "effort_curves": {
        "default_mode": "1500V",
        "modes": {"1500V": {"is_electric": True, "default_curve": {"speeds": [0, 30], "max_efforts": [1e5, 4e4]}}},
    },
}
RAILTOOLKIT = {
    "schema": "https://railtoolkit.org/schema/rolling-stock.json",
    "schema_version": "2022.05",
    "trains": [{"name": "push", "id": "1", "formation": ["engine", "car", "car"]}],
    "vehicles": [
        {"id": "car", "vehicle_type": "passenger", "length": 26, "mass": 40, "load_limit": 10, "speed_limit": 140}
        | {"rotation_mass": 1.04, "base_resistance": 1.5, "rolling_resistance": 0.7, "air_resistance": 3.6},
        {"id": "engine", "vehicle_type": "traction unit", "power_type": "electric", "length": 19, "mass": 80}
        | {"mass_traction": 60, "rotation_mass": 1.1, "base_resistance": 2.5, "rolling_resistance": 1.2}
        | {"air_resistance": 6, "tractive_effort": [[0, 3e5], [60, 2.7e5], [160, 1e5]]},
    ],
}
TABLES = {
    "vehicles": "id,line_voltage_V,mass_t,length_m,max_speed_kmh,aux_power_kW,allowed_rise_C,"
    "thermal_time_constant_min\nX1,3000,100,20,80,50,120,25\n",
    "traction": "id,position,speed_kmh,force_kN,motor_current_A,line_current_A\n"
    "X1,limit,0,300,500,500\nX1,limit,20,250,450,900\nX1,limit,50,250,450,1400\n"
    "X1,low,15,400,600,700\nX1,low,25,144,300,370\nX1,low,40,56,150,230\n"
    "X1,high,35,400,600,1440\nX1,high,50,196,380,1000\nX1,high,80,77,200,400\n",
    "regeneration": "id,curve,speed_kmh,force_kN,motor_current_A,line_current_A\n"
    "X1,limit,10,0,0,0\nX1,limit,20,200,400,270\nX1,limit,60,200,400,2000\n"
    "X1,max,50,240,400,800\nX1,max,80,150,400,800\n",
    "thermal": "id,motor_current_A,steady_rise_C\nX1,200,40\nX1,400,120\n",
    "resistance": "id,track,mode,a,b,c\nX1,jointed,power,2,0.01,0.0003\nX1,jointed,coast,3,0.01,0.0003\n"
    "X1,welded,power,1,0.01,0.0003\n",
}
WAGONS = 'wagons = [{ type = "gondola", mass_t = 80, count = 12 }]\n'

LIMIT = [(0, 30_000, 500, 500), (20, 26_000, 450, 450), (20.1, 25_900, 450, 1350), (50, 25_000, 440, 1320)]
POSITIONS = {
    "Огранич.": LIMIT,
    "С": [(15, 40_000, 600, 700), (25, 14_400, 300, 370), (40, 5600, 150, 230)],
    "П": [(35, 40_000, 600, 1440), (50, 19_600, 380, 1000), (80, 7700, 200, 650)],
}
REGENERATION = {
    "Огранич. рекуп.": [(10, 5000, 100, 30), (20, 20_000, 400, 270), (60, 19_000, 410, 790)],
    "Макс. рекуп.": [(50, 24_000, 400, 830), (80, 15_000, 390, 800)],
}
MAIN = {
    "Серия, наименование": "Х1 «Проба»",
    "Назначение, род службы": "груз",
    "Номинальное напряжение, В": 3000,
    "Мощность часового режима, кВт": 3600,
    "Масса, т": 100,
    "Длина, м": 20,
    "Конструкционная скорость, км/ч": 80,
    "Тип тягового двигателя": "ТД-1",
    "Мощность собств. нужд, кВт": 50,
    "Ток собств. нужд, А": 17,
}
RESISTANCE = [(2, 0.01, 0.0003), (3, 0.01, 0.0003), (1.8, 0.008, 0.0002), (2.5, 0.009, 0.0003)]
HEATING = (120, 25, [200, 400], [40, 120])


def form(main=MAIN, positions=POSITIONS, regeneration=REGENERATION, heating=HEATING, resistance=RESISTANCE, size=30):
    """The five sheets as lists of rows. A position has `size` numbered rows, and the last two have no name."""

    def blocks(force, curves):
        rows = [["Название позиции", "V, км/ч", f"{force}, кгс", "Iдв, А", "Iэ (Id), А", "Ida, А"]]
        for name, points in [*(curves.items() if isinstance(curves, dict) else curves), (None, []), (None, [])]:
            rows += [[name], *([n + 1, *(points[n] if n < len(points) else ())] for n in range(size))]
        return rows

    hints = {"Назначение, род службы": ["«груз» ИЛИ «пасс» ИЛИ «электричка»"]}
    modes = ["Звеньевой путь, под током", "на холостом ходу", "Бесстыковой путь, под током", "на холостом ходу"]
    return {
        "Основные параметры": [[label, value, *hints.get(label, ())] for label, value in main.items()],
        "Осн. удельн. сопр. движ.": [
            ["Коэффициенты", "B", "C", "D"],
            *([mode, *triple] for mode, triple in zip(modes, resistance, strict=True)),
        ],
        "Хар. тяг. режима": blocks("Fк", positions),
        "Хар. рекуп. торм.": blocks("Bк", regeneration),
        "Тепловые хар. двиг.": [
            ["Допустимое превышение температуры обмотки, °C", heating[0]],
            ["Тепловая постоянная T, мин", heating[1]],
            [None, *range(1, 18)],
            ["Ток двигателя Iдв, А", *heating[2]],
            ["Установившаяся температура tуст, °C", *heating[3]],
        ],
    }


def workbook(sheets, name="x1.xlsx"):
    import openpyxl

    book, data = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return Source(name, data.getvalue())


def facts(thing, without=("document", "notes")):
    """All that a train is, as plain values that can be compared."""
    if dataclasses.is_dataclass(thing):
        names = (field.name for field in dataclasses.fields(thing) if field.name not in without)
        return {name: facts(getattr(thing, name), without) for name in names}
    if isinstance(thing, tuple):
        return [facts(item, without) for item in thing]
    if isinstance(thing, np.ndarray | float):
        return [float(f"{x:.9g}") for x in np.ravel(thing)]
    return thing
