"""The SQLite database: its file, its migrations, and the tables of each subject."""
