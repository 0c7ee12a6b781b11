// What the layer and the command-line tool agree on. Only the dump's format is public.
#pragma once

// Raised only when a reader of the older version would misread a dump. New members do not raise it.
#define DUMP_FORMAT_VERSION 1

// `vma-layer run` names a private directory in this variable. Each process that loads the layer creates
// PID.loaded there, and keeps its statistics in PID.json.
#define LAUNCHER_DIRECTORY_VARIABLE "VMA_LAYER_LAUNCHER_DIRECTORY"
#define LAUNCHER_LOADED_SUFFIX ".loaded"
#define LAUNCHER_STATS_SUFFIX ".json"

// Requests to the monitor. Each is answered with a dump.
#define MONITOR_REQUEST_FIGURES "figures" // without the map
#define MONITOR_REQUEST_NOW "now"
#define MONITOR_REQUEST_PEAK "peak"
