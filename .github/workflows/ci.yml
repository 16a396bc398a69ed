# Tests every change, and publishes the website from main. This workflow has not run on GitHub yet.
name: CI

on:
  push:
    branches: [main]
  # Never use pull_request_target here: it would give a submitted plugin write access.
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install LaTeX for the tests of export
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends texlive-latex-recommended poppler-utils
      - run: make test
      - run: make test-slow
      - run: make lint
      - name: Check that the leaderboard matches its stored predictions
        run: .venv/bin/python -m bench publish --check
      - run: make site
      - uses: actions/upload-pages-artifact@v3
        with:
          path: site

  # The only job with write access. It checks out nothing, and runs no code of the repository.
  pages:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v4
