#!/bin/sh
# Usage: run.sh [RANK] [DIRECTORY]    By default rank 4, written to the current directory.
set -eu
topology=$(dirname "$0")/topology.yaml
rank=4
case ${1:-none} in *[!0-9]*) ;; *) rank=$1; shift ;; esac
directory=${1:-.}

# Seeds no wider than the targets leave false masters, so eliminate with one more numerator.
air seedgen "$topology" -d "$directory" --numerators "0:$((rank > 0 ? rank + 1 : 2))"
air reduce -d "$directory"
air seedgen -d "$directory" --numerators "0:$rank"
air tidy -d "$directory"
air melt -d "$directory"
air masters -d "$directory"
