#!/bin/sh
# Double-click this on macOS to open the launcher.
cd "$(dirname "$0")" && exec python3 start.py
