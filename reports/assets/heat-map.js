import { dataOf, INK, offerSaving, PIXEL_RATIO } from './page.js';

const ROW_HEIGHT = 24;
const TOP = 48;
const NAME_CHARACTERS = 22;

/** One hue that only darkens, so it reads the same in grey and to every eye. */
const shade = (share) => `hsl(205 85% ${96 - 78 * Math.sqrt(share)}%)`;

const shorten = (name) => (name.length > NAME_CHARACTERS ? `${name.slice(0, NAME_CHARACTERS - 1)}…` : name);

function drawHeatMap(canvas, { title, squareWidth, columns, rows }) {
  const left = 20 + 7 * Math.max(...rows.map(({ name }) => shorten(name).length));
  const width = Math.max(left + columns.length * squareWidth + 24, left + 380, 7 * title.length + 16);
  const bottom = TOP + rows.length * ROW_HEIGHT;
  const leftOf = (column) => left + column * squareWidth;
  Object.assign(canvas, { width: width * PIXEL_RATIO, height: (bottom + 40) * PIXEL_RATIO });
  canvas.style.width = `${width}px`;
  const pen = canvas.getContext('2d');
  pen.scale(PIXEL_RATIO, PIXEL_RATIO);
  pen.textBaseline = 'middle';
  const fill = (colour, ...box) => {
    pen.fillStyle = colour;
    pen.fillRect(...box);
  };
  const write = (text, x, y, textAlign, weight = '') => {
    Object.assign(pen, { fillStyle: INK, textAlign, font: `${weight} 12px ${Chart.defaults.font.family}` });
    pen.fillText(text, x, y);
  };

  fill('#fff', 0, 0, width, bottom + 40);
  write(title, 4, 14, 'left', 'bold');
  for (const [column, { label }] of columns.entries()) write(label, leftOf(column + 0.5), TOP - 10, 'center');
  for (const [row, { name, squares }] of rows.entries()) {
    const top = TOP + row * ROW_HEIGHT;
    write(shorten(name), left - 8, top + ROW_HEIGHT / 2, 'right');
    for (const column of columns.keys()) write('·', leftOf(column + 0.5), top + ROW_HEIGHT / 2, 'center');
    for (const [column, failures, injected] of squares) {
      fill(shade(failures / injected), leftOf(column), top, squareWidth - 1, ROW_HEIGHT - 1);
    }
  }
  for (const [index, share] of [0, 0.05, 0.25, 0.5, 1].entries()) {
    fill(shade(share), left + index * 72, bottom + 14, 16, 16);
    write(`${share * 100}%`, left + index * 72 + 22, bottom + 22, 'left');
  }

  canvas.addEventListener('pointermove', ({ offsetX, offsetY }) => {
    const row = rows[Math.floor((offsetY - TOP) / ROW_HEIGHT)];
    const column = Math.floor((offsetX - left) / squareWidth);
    const square = row?.squares.find(([at]) => at === column);
    canvas.title = square ? `${row.name}, ${columns[column].name}: ${square[1]} of ${square[2]} failed` : '';
  });
}

for (const figure of document.querySelectorAll('.heat-map')) {
  const map = dataOf(figure);
  const draw = () => drawHeatMap(figure.querySelector('canvas'), map);
  offerSaving(figure, map.title);
  if (!figure.parentElement.hidden) draw();
  else {
    // A run may have hundreds of these, each megabytes of pixels.
    const observer = new MutationObserver(() => {
      observer.disconnect();
      draw();
    });
    observer.observe(figure.parentElement, { attributeFilter: ['hidden'] });
  }
}
