"""A technical tariff: from modelled site losses to a rating grid."""
