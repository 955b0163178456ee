import { dataOf, INK, offerSaving, PIXEL_RATIO } from './page.js';

/** Okabe and Ito's palette. Hatching, dashes and point shapes repeat what colour says, for print in grey. */
const COLOURS = ['#0072b2', '#c9ced4', '#d55e00', '#e69f00', '#cc79a7', '#009e73', '#1b1f24', '#56b4e9'];
const LINE_COLOURS = ['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#56b4e9', '#1b1f24', '#d55e00'];
const HATCHES = [[], [], [[0, 8, 8, 0]], [[0, 0, 8, 8]], [[0, 4, 8, 4]], [[4, 0, 4, 8]]];
const DASHES = [[], [7, 3], [2, 2], [10, 3, 2, 3]];
const SHAPES = ['circle', 'rect', 'triangle', 'rectRot', 'star'];

const cycle = (list, index) => list[index % list.length];

function hatched(index) {
  const tile = Object.assign(document.createElement('canvas'), { width: 8, height: 8 });
  const pen = tile.getContext('2d');
  pen.fillStyle = cycle(COLOURS, index);
  pen.fillRect(0, 0, 8, 8);
  pen.strokeStyle = '#ffffffb0';
  for (const [x0, y0, x1, y1] of cycle(HATCHES, index)) {
    pen.moveTo(x0, y0);
    pen.lineTo(x1, y1);
  }
  pen.stroke();
  return pen.createPattern(tile, 'repeat');
}

/** A saved chart would otherwise be transparent. */
const background = {
  id: 'background',
  beforeDraw({ ctx, width, height }) {
    ctx.save();
    ctx.fillStyle = '#fff';
    ctx.fillRect(0, 0, width, height);
    ctx.restore();
  },
};

const whiskers = {
  id: 'whiskers',
  afterDatasetDraw({ ctx, data, scales, chartArea }, { index, meta }) {
    if (meta.type !== 'bar') return;
    const pixel = (value) => Math.min(chartArea.bottom, scales.y.getPixelForValue(value));
    ctx.save();
    ctx.strokeStyle = INK;
    ctx.beginPath();
    for (const [at, { low, high }] of data.datasets[index].data.entries()) {
      if (low === high) continue;
      const { x } = meta.data[at];
      ctx.moveTo(x, pixel(low));
      ctx.lineTo(x, pixel(high));
      for (const end of [low, high]) {
        ctx.moveTo(x - 3, pixel(end));
        ctx.lineTo(x + 3, pixel(end));
      }
    }
    ctx.stroke();
    ctx.restore();
  },
};

function datasetOf(spec, { label, points, marks }, index) {
  const common = { label, data: points };
  if (spec.kind !== 'lines') return { ...common, backgroundColor: hatched(index), maxBarThickness: 56 };
  if (marks) {
    const cross = { pointStyle: 'crossRot', pointRadius: 8, pointBorderWidth: 3, borderColor: '#d55e00' };
    return { ...common, ...cross, showLine: false, order: -1 };
  }
  return {
    ...common,
    borderColor: cycle(LINE_COLOURS, index),
    backgroundColor: cycle(LINE_COLOURS, index),
    borderDash: cycle(DASHES, index),
    borderWidth: 2,
    pointStyle: cycle(SHAPES, index),
    pointRadius: points.length > 40 ? 0 : 3,
  };
}

function drawChart(canvas, spec) {
  const style = spec.percent ? 'percent' : 'decimal';
  const show = (value) =>
    value.toLocaleString('en-US', { style, maximumFractionDigits: spec.percent && value > 0.9999 ? 6 : 2 });
  const describe = ({ dataset, raw: { y, low, high, note } }) =>
    `${dataset.label}: ${note ?? show(y)}${low === high ? '' : ` [${show(low)}, ${show(high)}]`}`;
  const stacked = spec.kind === 'stack';
  const bars = spec.kind !== 'lines';
  const values = spec.series.flatMap(({ points }) => points.map(({ y, high }) => high ?? y));
  const highest = values.reduce((a, b) => Math.max(a, b), 0);
  const y = {
    stacked,
    title: { display: true, text: spec.yTitle },
    ticks: { callback: show, maxTicksLimit: 8 },
  };
  if (spec.logarithmic) {
    Object.assign(y, { type: 'logarithmic', min: 0.5, suggestedMax: Math.max(10, highest) });
    y.afterBuildTicks = (axis) => {
      axis.ticks = axis.ticks.filter(({ value }) => Number.isInteger(Math.log10(value)));
    };
  } else if (spec.percent && (bars || highest > 0.99)) {
    Object.assign(y, { max: 1, beginAtZero: bars });
  } else {
    Object.assign(y, { suggestedMax: highest, beginAtZero: !spec.percent || highest < 0.01 });
  }
  // A variant looks the same in every chart that sets it beside the others.
  const rank = ({ label }) => ['hardened', 'base', 'c3', 'superglue'].indexOf(label);
  const styled = spec.series.toSorted((a, b) => rank(b) - rank(a));
  new Chart(canvas, {
    type: bars ? 'bar' : 'line',
    data: {
      labels: spec.labels,
      datasets: spec.series.map((series) => datasetOf(spec, series, styled.indexOf(series))),
    },
    plugins: [background, whiskers],
    options: {
      animation: false,
      parsing: false,
      clip: bars ? undefined : 8,
      maintainAspectRatio: false,
      devicePixelRatio: PIXEL_RATIO,
      scales: {
        x: {
          type: spec.labels ? 'category' : 'linear',
          stacked,
          offset: Boolean(spec.labels),
          grid: { display: false },
          title: { display: Boolean(spec.xTitle), text: spec.xTitle },
        },
        y,
      },
      plugins: {
        title: { display: true, text: spec.title },
        legend: { position: 'bottom', labels: { boxWidth: 16, usePointStyle: !bars } },
        tooltip: { callbacks: { label: describe } },
      },
    },
  });
}

Chart.defaults.color = INK;
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
for (const figure of document.querySelectorAll('.chart')) {
  const spec = dataOf(figure);
  drawChart(figure.querySelector('canvas'), spec);
  offerSaving(figure, spec.title);
}
