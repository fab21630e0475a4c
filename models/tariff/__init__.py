"""A technical tariff: statistical models of the catastrophe model's losses, which quote without running it."""
