"""Each kind of table by its name, read from files and checked by its suite."""

from perilflow.data import buildings, catalogues, histories, losses, markets, portfolios, tariffs, weather
from perilflow.study import sources
from perilflow.study.tariff import SiteLosses
from perilflow.validation.suites import check_table

READERS = {
    "rates": (markets.read_rates, sources.RateHistory),
    "prices": (markets.read_prices, sources.Series),
    "curve": (markets.read_curve, sources.Curve),
    "ratios": (histories.read_ratios, sources.RatioHistory),
    "catalogue": (catalogues.read_catalogue, sources.Catalogue),
    "maxima": (histories.read_maxima, sources.AnnualMaxima),
    "daily": (lambda paths, source: weather.read_daily(paths, source, None), sources.Daily),
    "features": (weather.read_features, sources.Features),
    "loss_record": (histories.read_loss_record, sources.DatedSource),
    "deals": (histories.read_deals, sources.Deals),
    "elt": (lambda paths, source: losses.read_elts([(paths, source)]), sources.LossSource),
    "yelt": (lambda paths, source: losses.read_yelt(paths, source, 1000), sources.LossSource),
    "sites": (lambda paths, source: portfolios.read_sites(paths, source, None), sources.Source),
    "policies": (lambda paths, source: portfolios.read_policies(paths, source, None), sources.Source),
    "treaties": (lambda paths, source: portfolios.read_treaties(paths, source, None), sources.Source),
    "scope": (portfolios.read_scope, sources.Source),
    "fragility": (buildings.read_fragility, sources.Source),
    "classes": (buildings.read_classes, sources.Source),
    "site_losses": (tariffs.read_site_losses, SiteLosses),
}


def read_kind(kind, path, **settings):
    reader, source = READERS[kind]
    table = reader([path], source(file=str(path), **settings))
    check_table(kind, table)
    return table
