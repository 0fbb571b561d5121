#!/bin/sh
# Usage: run.sh [DIRECTORY]    The reduction is written to DIRECTORY, by default the current one.
set -eu
topology=$(dirname "$0")/topology.yaml
directory=${1:-.}

air seedgen "$topology" -d "$directory"
air reduce -d "$directory"
air tidy -d "$directory"
air show R 1 1 1 1 1 -d "$directory"
