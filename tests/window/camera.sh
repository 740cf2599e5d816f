#!/usr/bin/env bash
# camera.sh FOLDER COMMAND...: run the command, and answer each FOLDER/NAME.wanted with a picture of the display.
# Blender's own screenshots are black under Xvfb, and a sandboxed Blender cannot start ImageMagick itself.
folder=$1
shift
"$@" &
while kill -0 $! 2>/dev/null; do
  for wanted in "$folder"/*.wanted; do
    [[ -e $wanted ]] && import -window root "${wanted%.wanted}.png" && rm "$wanted"
  done
  sleep 0.1
done
