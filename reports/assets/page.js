/** The data that the report put inside an element. */
export function dataOf(element) {
  return JSON.parse(element.querySelector('script[type="application/json"]').textContent);
}

export function offerSaving(figure, title) {
  figure.querySelector('button').addEventListener('click', () => {
    const link = document.createElement('a');
    link.download = `${title.toLowerCase().replace(/[^a-z0-9]+/g, '-')}.png`;
    link.href = figure.querySelector('canvas').toDataURL('image/png');
    link.click();
  });
}

/** Canvases are drawn larger than they are shown, to stay sharp when saved or printed. */
export const PIXEL_RATIO = Math.max(2, window.devicePixelRatio);
export const INK = '#1b1f24';

for (const chooser of document.querySelectorAll('.chooser')) {
  const menu = chooser.querySelector('select');
  menu.addEventListener('change', () => {
    for (const [index, panel] of chooser.querySelectorAll('.panel').entries()) {
      panel.hidden = index !== menu.selectedIndex;
    }
  });
}

window.addEventListener('beforeprint', () => {
  for (const details of document.querySelectorAll('details')) details.open = true;
});
