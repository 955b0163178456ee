import { dataOf, INK, offerSaving, PIXEL_RATIO } from './page.js';

const SQUARE = 24;
const LEFT = 56;
const TOP = 48;

/** One hue that only darkens, so it reads the same in grey and to every eye. */
const shade = (share) => `hsl(205 85% ${96 - 78 * Math.sqrt(share)}%)`;

function drawHeatMap(canvas, { title, registers }) {
  const highestBit = Math.max(...registers.flatMap(({ squares }) => squares.map(([bit]) => bit)));
  const bits = highestBit < 32 ? 32 : highestBit + 1;
  const width = LEFT + bits * SQUARE + 8;
  const bottom = TOP + registers.length * SQUARE;
  const leftOf = (bit) => LEFT + (bits - 1 - bit) * SQUARE;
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
  write(title, LEFT, 14, 'left', 'bold');
  for (let bit = 0; bit < bits; bit++) write(bit, leftOf(bit) + SQUARE / 2, TOP - 10, 'center');
  for (const [row, { name, squares }] of registers.entries()) {
    const top = TOP + row * SQUARE;
    write(name, LEFT - 8, top + SQUARE / 2, 'right');
    for (let bit = 0; bit < bits; bit++) write('·', leftOf(bit) + SQUARE / 2, top + SQUARE / 2, 'center');
    for (const [bit, failures, injected] of squares) {
      fill(shade(failures / injected), leftOf(bit), top, SQUARE - 1, SQUARE - 1);
    }
  }
  for (const [index, share] of [0, 0.05, 0.25, 0.5, 1].entries()) {
    fill(shade(share), LEFT + index * 72, bottom + 14, 16, 16);
    write(`${share * 100}%`, LEFT + index * 72 + 22, bottom + 22, 'left');
  }

  canvas.addEventListener('pointermove', ({ offsetX, offsetY }) => {
    const register = registers[Math.floor((offsetY - TOP) / SQUARE)];
    const square = register?.squares.find(
      ([bit]) => bit === bits - 1 - Math.floor((offsetX - LEFT) / SQUARE),
    );
    canvas.title = square ? `${register.name}:${square[0]}: ${square[1]} of ${square[2]} failed` : '';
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
