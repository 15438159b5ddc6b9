title: Repairable systems with repairkit
author: the repairkit contributors
only_build_toc_files: true

# tools/book.py runs the notebooks first, so that explorers become HTML that needs no kernel.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  home_page_in_navbar: true

sphinx:
  config:
    # Jupyter Book's own list, less the extensions that need a network or raise script errors.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
    language: en_GB
    myst_heading_anchors: 3
    myst_dmath_double_inline: true
    nb_ipywidgets_js: {}
    nb_mime_priority_overrides: [[html, text/html, 5]]
    autodoc_member_order: bysource
    autodoc_typehints: none
    toc_object_entries_show_parents: hide
    html_show_copyright: false
