"""One offline HTML file that shows a plan."""
