#!/bin/sh
# Prints the reasons that tests gave for skipping, if any did.
if [ -s "$1" ]; then
    sort -u "$1"
fi
