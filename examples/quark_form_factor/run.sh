#!/bin/sh
# Usage: run.sh [DIRECTORY]    By default the current directory. It needs FORM: pip install form-bin
set -eu
example=$(cd "$(dirname "$0")" && pwd)
mkdir -p "${1:-.}"
cd "${1:-.}"

form -q "$example/diagrams.frm"
air solve "$example/topology.yaml" --targets amplitude.txt
echo 'bare: Exp[(4-D)*EulerGamma]*F2' > bare.txt
air integrate --targets bare.txt --at s=-1 --digits 6 --format form -o values.h
form -q "$example/compare.frm"
