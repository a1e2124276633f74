"""What a study needs to count a farm's wakes. The equations are those of the model `FarmWind`.

`layout` places the turbines, `thrust` gives each type its thrust curve, and `directions` says where
the wind comes from. `table` works out the wakes once, for every direction and speed,
and `energy` weighs them into a year's loss.
"""
