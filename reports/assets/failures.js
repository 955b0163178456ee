import { dataOf } from './page.js';

const PAGE_ROWS = 20;

function listFailures(section) {
  const { failures, database } = dataOf(section);
  const form = section.querySelector('form');
  const more = section.querySelector('button');
  let limit = PAGE_ROWS;

  const rowOf = ({ id, name, outcome, cause, where, flips, weight, detail }) => {
    const row = document.createElement('tr');
    const texts = [name, `${outcome}: ${cause}`, where, flips, weight, detail];
    for (const text of texts) row.insertCell().textContent = text;
    const command = row.cells[0].appendChild(document.createElement('code'));
    command.textContent = `superglue replay ${id} --db ${database}`;
    return row;
  };

  const show = () => {
    const chosen = [...form.querySelectorAll('select')]
      .filter(({ value }) => value !== '')
      .map(({ name, value }) => [name, JSON.parse(value)]);
    const words = form.elements.text.value.toLowerCase().split(/\s+/);
    const matching = failures.filter((failure) => {
      if (chosen.some(([field, value]) => failure[field] !== value)) return false;
      const text = Object.values(failure).join(' ').toLowerCase();
      return words.every((word) => text.includes(word));
    });
    const shown = matching.slice(0, limit);
    section.querySelector('tbody').replaceChildren(...shown.map(rowOf));
    section.querySelector('[role=status]').textContent =
      `${matching.length} of ${failures.length} experiments match; ${shown.length} shown.`;
    more.hidden = shown.length === matching.length;
  };

  form.addEventListener('submit', (event) => event.preventDefault());
  form.addEventListener('input', () => {
    limit = PAGE_ROWS;
    show();
  });
  more.addEventListener('click', () => {
    limit *= 3;
    show();
  });
  show();
}

for (const section of document.querySelectorAll('#failures')) listFailures(section);
