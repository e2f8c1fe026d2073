"""For `panel serve launch.py`. COMBDASH_DATA names the data folder."""

from combdash.dashboard.app import page

page().servable(title="combdash")
