"""Method "auto": a model of bodies, grown and pruned by its evidence. See docs/auto.md."""
