"""Decide which damaged roads to repair within a budget. docs/python.md is the guide.

The names listed in __init__.pyi are the public interface; the modules behind them are not. Each
is imported on first use, so that the command line starts quickly.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
