# Fails a pull request that makes your firmware give a wrong result under more faults than its base does.
# Save it as .github/workflows/faults.yml, and set the image, BUILD and CAMPAIGN.
name: faults

on: pull_request

permissions:
  contents: read

jobs:
  faults:
    runs-on: ubuntu-latest
    container:
      # Built from superglue's Dockerfile, and pushed to your registry.
      image: registry.example.com/superglue
      # GitHub's checkout needs root.
      options: --init --user root
    env:
      BUILD: make
      CAMPAIGN: faults/campaign.yaml
      # Wrong results. With propagated,segfault,hang the job judges all failures together.
      FAIL_ON: propagated
      BASE: ${{ github.event.pull_request.base.sha }}
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0

      - name: Inject faults into the base and into the change
        run: |
          git config --global --add safe.directory "$PWD"
          git worktree add --force --detach .base "$BASE"
          (cd .base && sh -c "$BUILD")
          sh -c "$BUILD"
          superglue run ".base/$CAMPAIGN" --db faults.db
          superglue run "$CAMPAIGN" --db faults.db --html faults.html

      - name: Compare them
        run: superglue compare previous latest --db faults.db --fail-on "$FAIL_ON" --format md >> "$GITHUB_STEP_SUMMARY"

      # The database lets anyone replay a fault that the summary names.
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v6
        with:
          name: faults
          path: |
            faults.html
            faults.db
