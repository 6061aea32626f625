"""The words that every other package shares: periods, seasons, ages, causes, viruses, regions."""
