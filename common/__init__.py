"""What every layer stands on: units, errors, and the one reader of tables and documents."""
