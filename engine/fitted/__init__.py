"""Values that come from data: recipes, parameter files, and saving what was learned."""
