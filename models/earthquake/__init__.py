"""The earthquake model: from a catalogue and a portfolio to losses."""
