"""From raw reports to one daily table a region, with every repair on record."""
