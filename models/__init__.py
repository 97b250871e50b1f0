"""Physics of a train: locomotives, wagons, resistance, adhesion, brakes, heating and energy. Private."""
