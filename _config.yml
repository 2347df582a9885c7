title: Ordinal Data in Python
author: the Ordinal Data in Python authors
copyright: "2026"
only_build_toc_files: false  # include_patterns does this job, and keeps .venv out
execute:
  execute_notebooks: "off"  # `ordinal build` has just run them
bibtex_bibfiles: [book/references.bib]
parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]
html:
  extra_footer: Text under CC BY 4.0, code under the MIT licence; data keep their own terms.
latex:
  latex_engine: xelatex
  use_jupyterbook_latex: true
  latex_documents: {targetname: book.tex}
sphinx:
  extra_extensions:
    - ordinal_lib.site
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx-mathjax-offline
  recursive_update: true
  config:
    include_patterns: ["book/**"]
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_theme_options:
      navbar_persistent: []  # or the page has two search boxes
      use_download_button: false  # `ordinal copy` writes notebooks fit for use
    numfig_format: {figure: "Figure %s."}
    nb_mime_priority_overrides: [[latex, text/html, 5]]  # site/print_tables.py converts it
    latex_use_xindy: false
    latex_domain_indices: false
    latex_table_style: [booktabs]
    latex_additional_files: [book/_static/ordinalbook.sty]
    latex_elements:
      papersize: a4paper
      fontpkg: \usepackage{fontspec}
      fncychap: ""
      printindex: ""
      tableofcontents: \sphinxtableofcontents\chapter*{Welcome}\markboth{Welcome}{Welcome}
      figure_align: H
      extraclassoptions: openany
      sphinxsetup: hmargin=2.4cm, vmargin=2.6cm, verbatimforcewraps=true, verbatimhintsturnover=false
      preamble: \usepackage{ordinalbook}
    myst_heading_anchors: 3
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    add_module_names: false
    autodoc_member_order: bysource
    autodoc_typehints: none
    # Without these three, nitpicky mode looks up words such as "array_like" as classes.
    napoleon_use_param: false
    napoleon_use_rtype: false
    napoleon_custom_sections: [[Attributes, params_style]]
