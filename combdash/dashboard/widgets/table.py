"""The page's tables. Their cells are shown as text, never as HTML."""

from __future__ import annotations

from typing import Any

import panel as pn
from bokeh.models import CustomJS
from panel.io.model import JSCode

__all__ = ["PageTable"]

# Runs in the browser whenever the rows change.
_CATCH_UP = """
const view = Bokeh.index.find_one(table);
if (view?._building) view.tabulator.on("tableBuilt", () => view.setData());
"""
# Runs whenever an edit begins. A table redraws itself as it scrolls into view, and that would close
# the cell's editor.
_KEEP_EDITING = """cell => {
  const {edit, resizeTable} = cell.getTable().modules;
  const redraw = Object.getPrototypeOf(resizeTable).redrawTable;
  resizeTable.redrawTable = force => edit.currentCell || redraw.call(resizeTable, force);
}"""


class PageTable(pn.widgets.Tabulator):
    """A table that loses neither rows that arrive while it is being built, nor an edit."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        configuration = {"columnDefaults": {"cellEditing": JSCode(_KEEP_EDITING)}}
        super().__init__(*arguments, configuration=configuration, **options)

    def _get_model(self, *arguments: Any, **options: Any) -> Any:
        model = super()._get_model(*arguments, **options)
        # Not as a module, which loads so late that the table could be built meanwhile.
        catch_up = CustomJS(args={"table": model}, code=_CATCH_UP, module=False)
        model.source.js_on_change("data", catch_up)
        return model
