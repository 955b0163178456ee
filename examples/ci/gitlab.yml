# Fails a merge request that makes your firmware give a wrong result under more faults than its base does.
# Add it to .gitlab-ci.yml, and set the image, BUILD and CAMPAIGN.
faults:
  # Built from superglue's Dockerfile, and pushed to your registry.
  image: registry.example.com/superglue
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  variables:
    BUILD: make
    CAMPAIGN: faults/campaign.yaml
    # Wrong results. With propagated,segfault,hang the job judges all failures together.
    FAIL_ON: propagated
    GIT_DEPTH: "0"
  script:
    - git config --global --add safe.directory "$PWD"
    - git worktree add --force --detach .base "$CI_MERGE_REQUEST_DIFF_BASE_SHA"
    - (cd .base && sh -c "$BUILD")
    - sh -c "$BUILD"
    - superglue run ".base/$CAMPAIGN" --db faults.db
    - superglue run "$CAMPAIGN" --db faults.db --html faults.html
    - superglue compare previous latest --db faults.db --fail-on "$FAIL_ON" --format junit > faults.xml
  artifacts:
    when: always
    # The database lets anyone replay a fault that the report names.
    paths: [faults.html, faults.db]
    reports:
      junit: faults.xml
