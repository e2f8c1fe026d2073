"""Result figures, each declared once in HoloViews, for the screen and for print."""
