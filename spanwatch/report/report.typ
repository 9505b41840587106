// The layout of the PDF. pdf.py hands over all content as data; strings are shown as they are, never evaluated.
#let data = json(bytes(sys.inputs.report))
#let words = data.words

#let ink = rgb("#1d2733")
#let accent = rgb("#1f4568")
#let muted = rgb("#55606c")
#let rule = rgb("#c4cad1")
#let shade = rgb("#f1f3f6")
#let tones = (ok: rgb("#1c6b3c"), warning: rgb("#985400"), alarm: rgb("#b3201b"), no_data: rgb("#4a4f8c"), "none": muted)
#let tints = (ok: rgb("#e8f3ec"), warning: rgb("#fdf2df"), alarm: rgb("#fbe8e6"), no_data: rgb("#ecedf7"), "none": shade)

// A name without spaces may still break, instead of running off the page.
#let unbroken(string) = string.replace(regex("[^\\s]{28,}"), long => long.text.clusters().chunks(14).map(array.join).join("\u{200b}"))
#let runs(list) = for (string, style) in list {
  if style == "symbol" { emph(string) }
  else if style == "sub" { sub(typographic: false, size: 0.72em, baseline: 0.2em, string) }
  else if style == "super" { super(typographic: false, size: 0.72em, baseline: -0.42em, string) }
  else if style == "code" { text(font: "DejaVu Sans Mono", size: 0.82em, hyphenate: false, string) }
  else { unbroken(string) }
}

// Each status has a shape and a word as well as a colour.
#let shape(status) = {
  let (size, tone) = (0.68em, tones.at(status))
  box(width: size, height: size, baseline: 0.02em, {
    if status == "ok" { circle(radius: size / 2, fill: tone) }
    else if status == "warning" { polygon(fill: tone, (0em, size), (size / 2, 0em), (size, size)) }
    else if status == "alarm" { square(size: size, fill: tone) }
    else if status == "no_data" { circle(radius: size / 2, stroke: 1pt + tone) }
    else { align(horizon, line(length: size, stroke: 1pt + tone)) }
  })
}
#let mark(it) = box(text(fill: tones.at(it.status), weight: "bold", shape(it.status) + h(0.35em) + it.word))
#let tag(word) = box(
  inset: (x: 3pt), outset: (y: 2pt), radius: 2pt, stroke: 0.5pt + accent,
  text(size: 8pt, weight: "regular", style: "normal", fill: accent, word),
)
#let tagged(list, standing) = runs(list) + if standing != none { h(0.7em) + tag(standing) }
#let caption(list, standing: none) = if list.len() > 0 {
  block(sticky: true, above: 1.2em, below: 0.55em, text(size: 9.5pt, weight: "bold", tagged(list, standing)))
}
#let ruled(..cells) = table(
  inset: (x: 4pt, y: 3.6pt),
  stroke: (_, y) => (bottom: if y == 0 { 0.6pt + accent } else { 0.3pt + rule }),
  fill: (_, y) => if y == 0 { shade },
  ..cells,
)

#let paragraph(it) = if it.mark != none {
  block(
    width: 100%, inset: (x: 7pt, y: 5.5pt), spacing: 4pt, breakable: false,
    fill: tints.at(it.mark.status), stroke: (left: 2pt + tones.at(it.mark.status)),
    text(size: 9.5pt, grid(columns: (26mm, 1fr), mark(it.mark), runs(it.text))),
  )
} else if it.note {
  block(above: 0.8em, below: 0.8em, text(size: 9pt, fill: muted, runs(it.text)))
} else { par(runs(it.text)) }

#let figures(it) = block(breakable: false, width: 100%, fill: shade, inset: 8pt, grid(
  columns: (1fr,) * if it.items.len() == 4 { 4 } else { 3 }, column-gutter: 8pt, row-gutter: 9pt,
  ..it.items.map(((label, value)) => stack(
    spacing: 6pt, text(size: 8.5pt, fill: muted, runs(label)), text(size: 11pt, weight: "bold", runs(value)),
  )),
))

#let column-heading(column) = {
  let below = (runs(column.symbol), if column.unit != "" { "[" + column.unit + "]" }).filter(each => each != none)
  (if column.title.len() > 0 { strong(runs(column.title)) }, below.join(" ")).filter(each => each != none).join(linebreak())
}

// As a browser does: each column gets the least it needs, and the rest goes to those that would otherwise wrap.
#let data-table(it) = {
  let cell(value) = if type(value) == dictionary { mark(value) } else { runs(value) }
  let is-long(value) = type(value) == array and value.any(((string, _)) => string.len() > 400)
  let lead(at) = if at > 0 and it.columns.at(at - 1).numeric and not it.columns.at(at).numeric { 10pt } else { 4pt }
  let body = layout(area => {
    set text(size: 9pt)
    let widest(items) = calc.max(0pt, ..items.map(each => measure([#each]).width))
    let (least, most) = ((), ())
    for (at, column) in it.columns.enumerate() {
      let cells = widest(it.rows.map(row => cell(row.at(at))))
      let words = column.title.map(((string, _)) => string.split(" ").map(strong)).flatten()
      let title = widest((..words, runs(column.symbol), "[" + column.unit + "]"))
      least.push(calc.max(title, if column.wraps { calc.min(cells, 75pt) } else { cells }) + lead(at) + 4.5pt)
      most.push(calc.max(widest((column-heading(column),)), title, cells) + lead(at) + 4.5pt)
    }
    let (spare, wanted) = (area.width - least.sum(), most.sum() - least.sum())
    let columns = least.zip(most).map(((least, most)) => {
      if spare < 0pt { least.pt() * 1fr }
      else if spare < wanted { least + (most - least) * (spare / wanted) }
      else { most + (spare - wanted) / it.columns.len() }
    })
    ruled(
      columns: columns,
      inset: (x, _) => (left: lead(x), right: 4pt, y: 3.6pt),
      align: (x, y) => (if it.columns.at(x).numeric { right } else { left }) + (if y == 0 { bottom } else { top }),
      table.header(..it.columns.map(each => [#column-heading(each)])),
      ..it.rows.map(row => row.map(value => table.cell(breakable: is-long(value), [#cell(value)]))).join(),
    )
  })
  block(breakable: it.rows.len() > 10, above: 1em, below: 1em, caption(it.caption) + body)
}

#let working(it) = block(breakable: it.steps.len() > 5, above: 1.2em, below: 0.9em, {
  caption(it.caption, standing: it.standing)
  set text(size: 9pt)
  ruled(
    columns: (47mm, 1fr, 38mm),
    align: (left, left, right),
    table.header(strong(words.step), strong(words.formula), strong(words.result)),
    ..it.steps.map(step => (
      {
        runs(step.title)
        if step.clause != "" { linebreak() + text(size: 8pt, fill: muted, step.clause) }
        if step.standing != none { linebreak() + tag(step.standing) }
      },
      runs(step.formula) + linebreak() + text(size: 8.5pt, fill: muted, step.inputs.map(each => box(runs(each))).join(";  ")),
      strong(runs(step.result)),
    ).map(table.cell.with(breakable: false))).join(),
  )
})

#let picture(it) = block(breakable: false, above: 1.3em, below: 1.3em, {
  image(bytes(it.svg), format: "svg", width: 100%, alt: it.alt)
  block(above: 0.5em, text(size: 9pt, {
    strong([#words.figure #it.number: #runs(it.title).])
    [ ]
    text(fill: muted, runs(it.caption))
  }))
})

#let blocks(list) = for (at, it) in list.enumerate() {
  let next = list.at(at + 1, default: (kind: none))
  let is-finding(it) = it.kind == "paragraph" and it.mark != none
  if it.kind == "working" and is-finding(next) and it.steps.len() <= 5 {
    block(sticky: true, above: 1.2em, working(it))
  } else if is-finding(it) and at == 0 and next.kind == "heading" {
    block(sticky: true, paragraph(it))
  } else if it.kind == "heading" {
    heading(level: 2, numbering: none, outlined: false, tagged(it.text, it.standing))
  } else {
    (paragraph: paragraph, figures: figures, table: data-table, working: working, picture: picture).at(it.kind)(it)
  }
}

#set document(
  title: words.title + ": " + data.name,
  date: datetime(year: data.date.at(0), month: data.date.at(1), day: data.date.at(2)),
)
#set text(font: "Libertinus Serif", size: 10.5pt, fill: ink, lang: data.language, number-width: "tabular")
#set par(leading: 0.55em, spacing: 0.9em)
#set heading(numbering: "1")
#show heading.where(level: 1): it => block(
  above: 2em, below: 0.9em, width: 100%, inset: (bottom: 5pt), stroke: (bottom: 0.8pt + accent), sticky: true,
  text(size: 15pt, fill: accent, counter(heading).display() + h(0.7em) + it.body + h(1fr) + text(size: 11pt, it.supplement)),
)
#show heading.where(level: 2): set text(size: 12pt, fill: accent)
#show heading.where(level: 2): set block(above: 1.35em, below: 0.7em)
#set page(
  paper: "a4",
  margin: (left: 24mm, right: 18mm, top: 22mm, bottom: 20mm),
  header: text(size: 8.5pt, fill: muted, grid(
    columns: (1fr, auto), column-gutter: 1em, align: bottom,
    context if here().page() > 1 {
      // A page that continues a chapter says which.
      let begun = query(heading.where(level: 1).before(here()))
      let next = query(heading.where(level: 1).after(here())).at(0, default: none)
      let opens = next != none and next.location().page() == here().page() and next.location().position().y < 30mm
      unbroken(data.name) + if begun.len() > 0 and not opens [ · #begun.last().body]
    },
    if data.simulated { text(fill: tones.alarm, weight: "bold", words.simulated) },
  )),
  footer: context text(size: 8.5pt, fill: muted, {
    (words.title, data.period, data.revision).join(" · ")
    h(1fr)
    [#words.page #here().page() #words.of #counter(page).final().first()]
  }),
)

#let first-page = block(width: 100%, inset: (bottom: 8pt), stroke: (bottom: 1.2pt + accent), grid(
  columns: (1fr, auto), column-gutter: 1.2em, align: bottom,
  stack(
    spacing: 8pt,
    text(size: 11pt, fill: muted, words.title),
    text(size: 20pt, weight: "bold", fill: accent, unbroken(data.name)),
    data.period + " · " + data.revision,
  ),
  block(fill: tints.at(data.mark.status), inset: 9pt, stack(
    spacing: 6pt, text(size: 8.5pt, fill: muted, words.overall), text(size: 15pt, mark(data.mark)),
  )),
)) + blocks(data.summary)

#let contents = {
  heading(level: 2, numbering: none, outlined: false, words.contents)
  outline(title: none, depth: 1)
  text(size: 9pt, fill: muted, words.workbook)
}
#first-page
// Measured, not read off the page: the page numbers in the contents would then need more passes than Typst makes.
#context if measure(first-page, width: 168mm).height + 28mm + 5mm * data.chapters.len() < 255mm {
  v(1fr) + contents + pagebreak()
} else { pagebreak() + contents }

#for (at, chapter) in data.chapters.enumerate() {
  // The hashes and the signature belong on one page.
  if at == data.chapters.len() - 1 { pagebreak(weak: true) }
  heading(level: 1, supplement: if chapter.mark != none { mark(chapter.mark) } else [], runs(chapter.title))
  blocks(chapter.blocks)
}

#let blank(label) = block(width: 100%, stroke: (top: 0.5pt + ink), inset: (top: 4pt), text(size: 8.5pt, fill: muted, label))
#block(breakable: false, above: 1.6em, {
  heading(level: 2, numbering: none, outlined: false, words.engineer)
  par(words.responsibility)
  block(width: 100%, height: 22mm, stroke: 0.4pt + rule, inset: 5pt, text(size: 8.5pt, fill: muted, words.remarks))
  v(13mm)
  grid(columns: (1fr, 1fr, 1fr), column-gutter: 8mm, blank(words.name), blank(words.date), blank(words.signature))
})
