@echo off
rem Double-click this on Windows to open the launcher.
cd /d "%~dp0"
where py >nul 2>nul
if errorlevel 1 (python start.py) else (py -3 start.py)
if errorlevel 1 pause
