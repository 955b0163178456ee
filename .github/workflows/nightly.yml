name: nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:
    inputs:
      accept:
        description: Make this night the base, whatever it shows
        type: boolean

permissions:
  contents: read

# Each night builds on the history of the one before.
concurrency: nightly

jobs:
  gate:
    runs-on: ubuntu-latest
    # Debian 12, so that QEMU and the compiler stay the same from night to night.
    container: node:20-bookworm
    timeout-minutes: 120
    env:
      HISTORY_KEY: nightly-${{ github.run_id }}-${{ github.run_attempt }}
    steps:
      - uses: actions/checkout@v6

      - name: Install and build
        run: sh scripts/setup.sh run

      - name: Fetch the earlier nights
        uses: actions/cache/restore@v5
        with:
          path: reports/nightly
          key: ${{ env.HISTORY_KEY }}
          restore-keys: nightly-

      # A night that cannot be judged must not publish the report of the one before.
      - name: Remove the last report
        run: rm -rf reports/nightly/report

      - name: Run, and compare with earlier nights and with C³
        run: sh scripts/nightly.sh reports/nightly ${{ inputs.accept && '--accept' || '' }}

      - name: Keep tonight for tomorrow
        if: ${{ !cancelled() && hashFiles('reports/nightly/report/report.json') != '' }}
        uses: actions/cache/save@v5
        with:
          path: reports/nightly
          key: ${{ env.HISTORY_KEY }}

      - name: Summarize
        if: ${{ !cancelled() && hashFiles('reports/nightly/report/*.md') != '' }}
        run: cat reports/nightly/report/*.md >> "$GITHUB_STEP_SUMMARY"

      - name: Publish the report
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v6
        with:
          name: report
          path: reports/nightly/report

  sweeps:
    runs-on: ubuntu-latest
    # --init reaps the processes that tests kill, which would otherwise look alive.
    container:
      image: node:20-bookworm
      options: --init
    timeout-minutes: 300
    steps:
      - uses: actions/checkout@v6

      - name: Test with every sweep at its full size
        run: |
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
          sh scripts/full-sweeps.sh
