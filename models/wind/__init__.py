"""The wind at a site: its climate, its turbulence and single gusts."""
