"""surveillance.toml, validated. Imports nothing heavy, since every command reads it."""
