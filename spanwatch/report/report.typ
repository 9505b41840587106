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
    text(size: 9.5pt, grid(columns: (24mm, 1fr), mark(it.mark), runs(it.text))),
  )
} else if it.note {
  block(above: 0.8em, below: 0.8em, text(size: 9pt, fill: muted, runs(it.text)))
} else { par(runs(it.text)) }

#let figures(it) = block(breakable: false, width: 100%, fill: shade, inset: 8pt, grid(
  columns: (1fr, 1fr, 1fr), column-gutter: 8pt, row-gutter: 9pt,
  ..it.items.map(((label, value)) => stack(
    spacing: 4pt, text(size: 8.5pt, fill: muted, runs(label)), text(size: 11pt, weight: "bold", runs(value)),
  )),
))

#let column-heading(column) = {
  let below = (runs(column.symbol), if column.unit != "" { "[" + column.unit + "]" }).filter(each => each != none)
  (if column.title.len() > 0 { strong(runs(column.title)) }, below.join(" ")).filter(each => each != none).join(linebreak())
}

// Columns of short entries get their natural width; those that wrap share the rest, or else all share it evenly.
#let data-table(it) = {
  let cell(value) = if type(value) == dictionary { mark(value) } else { runs(value) }
  let body = layout(area => {
    set text(size: 9pt)
    let lead(at) = if at > 0 and it.columns.at(at - 1).numeric and not it.columns.at(at).numeric { 10pt } else { 4pt }
    let natural = it.columns.enumerate().map(((at, column)) => {
      let cells = (column-heading(column), ..it.rows.map(row => cell(row.at(at))))
      calc.max(..cells.map(each => measure([#each]).width)) + lead(at) + 4.5pt
    })
    let spare = area.width - natural.sum()
    let fixed = natural.enumerate().filter(((at, _)) => not it.columns.at(at).wraps).map(array.last).sum(default: 0pt)
    let has-room = it.columns.any(each => each.wraps) and fixed < 0.7 * area.width
    let columns = natural.enumerate().map(((at, width)) => {
      if spare >= 0pt and has-room { if it.columns.at(at).wraps { width.pt() * 1fr } else { width + calc.min(spare / natural.len(), 12pt) } }
      else if spare >= 0pt { width + spare / natural.len() }
      else if not has-room { auto }
      else if it.columns.at(at).wraps { (calc.min(width.pt(), 600) + 40) * 1fr }
      else { width }
    })
    ruled(
      columns: columns,
      inset: (x, _) => (left: lead(x), right: 4pt, y: 3.6pt),
      align: (x, y) => (if it.columns.at(x).numeric { right } else { left }) + (if y == 0 { bottom } else { top }),
      table.header(..it.columns.map(each => [#column-heading(each)])),
      ..it.rows.map(row => row.map(value => table.cell(breakable: false, [#cell(value)]))).join(),
    )
  })
  block(breakable: it.rows.len() > 8, above: 1em, below: 1em, caption(it.caption) + body)
}

#let working(it) = block(breakable: it.steps.len() > 4, above: 1.2em, below: 0.9em, {
  caption(it.caption, standing: it.standing)
  set text(size: 9pt)
  ruled(
    columns: (48mm, 1fr, 33mm),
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

// Pictures float down, so that the text after them fills the page.
#let picture(it) = place(bottom, float: true, clearance: 1.3em, {
  counter("picture").step()
  image(bytes(it.svg), format: "svg", width: 100%, alt: it.alt)
  block(above: 0.5em, text(size: 9pt, {
    strong([#words.figure #context counter("picture").display(): #runs(it.title).])
    [ ]
    text(fill: muted, runs(it.caption))
  }))
})

#let blocks(list) = for it in list {
  if it.kind == "heading" {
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
    context if here().page() > 1 { unbroken(data.name) },
    if data.simulated { text(fill: tones.alarm, weight: "bold", words.simulated) },
  )),
  footer: context text(size: 8.5pt, fill: muted, {
    (words.title, data.period, data.revision).join(" · ")
    h(1fr)
    [#words.page #here().page() #words.of #counter(page).final().first()]
  }),
)

#block(width: 100%, inset: (bottom: 8pt), stroke: (bottom: 1.2pt + accent), grid(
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
))
#blocks(data.summary)

#pagebreak()
#heading(level: 2, numbering: none, outlined: false, words.contents)
#outline(title: none, depth: 1)
#text(size: 9pt, fill: muted, words.workbook)

#for chapter in data.chapters {
  heading(level: 1, supplement: if chapter.mark != none { mark(chapter.mark) } else [], runs(chapter.title))
  blocks(chapter.blocks)
  place.flush()
}

#let blank(label) = block(width: 100%, stroke: (top: 0.5pt + ink), inset: (top: 4pt), text(size: 8.5pt, fill: muted, label))
#block(breakable: false, above: 1.6em, {
  heading(level: 2, numbering: none, outlined: false, words.engineer)
  par(words.responsibility)
  block(width: 100%, height: 22mm, stroke: 0.4pt + rule, inset: 5pt, text(size: 8.5pt, fill: muted, words.remarks))
  v(13mm)
  grid(columns: (1fr, 1fr, 1fr), column-gutter: 8mm, blank(words.name), blank(words.date), blank(words.signature))
})
