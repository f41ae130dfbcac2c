"""The base of all activities, with the defaults that let a plug-in consist of four short methods."""
