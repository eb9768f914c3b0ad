#!/bin/sh
# Run both DAGs on simulated data with `airflow dags test`. `brakeline` must be on PATH.
# usage: infra/airflow/check.sh VENV     Airflow is installed into VENV if it is not there yet.
set -eu
venv=${1:?name a folder for the Airflow environment}
if [ ! -x "$venv/bin/airflow" ]; then
    python3 -m venv "$venv"
    "$venv/bin/pip" install --quiet uv # pip itself can backtrack through Airflow's releases without end
    UV_SYSTEM_CERTS=true "$venv/bin/uv" pip install --quiet --python "$venv/bin/python" 'apache-airflow>=3.1,<4'
fi
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
AIRFLOW__CORE__DAGS_FOLDER=$(cd "$(dirname "$0")" && pwd)
AIRFLOW_VAR_BRAKELINE_COMMAND=$(command -v brakeline)
export AIRFLOW__CORE__DAGS_FOLDER AIRFLOW_VAR_BRAKELINE_COMMAND
export AIRFLOW_HOME="$scratch/airflow" AIRFLOW__CORE__LOAD_EXAMPLES=False
export AIRFLOW_VAR_BRAKELINE_DATA="$scratch/test data" AIRFLOW_VAR_BRAKELINE_OUT="$scratch/out"
export AIRFLOW_VAR_BRAKELINE_FLAGS="--keep 5"

airflow() {
    "$venv/bin/airflow" "$@" >"$scratch/log" 2>&1 || { cat "$scratch/log" >&2; exit 1; }
}

brakeline simulate "$AIRFLOW_VAR_BRAKELINE_DATA" --vehicles 1 --night-only
airflow db migrate
airflow dags test brakeline_nightly
grep -q '"status": "published"' "$scratch/out/status/run.json"
airflow dags test brakeline_backfill --conf '{"dry_run": true}'
grep -q 'Dry run' "$scratch/log"
# shellcheck disable=SC2016
airflow dags test brakeline_backfill --conf '{"first_day": "2000-01-01", "tracks": ["sim-east", "-a $b; c"]}'
grep -q '"status": "published"' "$scratch/out/status/backfill.json"
echo junk >"$AIRFLOW_VAR_BRAKELINE_DATA/telemetry/junk.parquet"
if AIRFLOW_VAR_BRAKELINE_FLAGS=--strict "$venv/bin/airflow" dags test brakeline_nightly >"$scratch/log" 2>&1; then
    echo "A reject under --strict did not fail the DAG." >&2
    exit 1
fi
grep -q 'rejected input under --strict' "$scratch/log"
echo "Both DAGs ran and published, and a reject under --strict failed without a retry."
