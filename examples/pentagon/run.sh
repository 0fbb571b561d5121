#!/bin/sh
# Usage: run.sh [RANK] [DIRECTORY]    By default rank 4, written to the current directory.
set -eu
topology=$(dirname "$0")/topology.yaml
rank=4
case ${1:-none} in *[!0-9]*) ;; *) rank=$1; shift ;; esac
directory=${1:-.}

air seedgen "$topology" -d "$directory" --numerators "0:$rank"
air reduce -d "$directory"
air tidy -d "$directory"
air show V 1 1 1 1 "-$rank" -d "$directory"
air melt -d "$directory"
