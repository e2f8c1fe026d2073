"""One file for each tab. A view draws the store, and asks it to do things."""
