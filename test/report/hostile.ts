import { addCampaign, addMicro, experiment } from '../store/synthetic.js';

export const HOSTILE = [
  '</script><script>document.title="x"</script><!--',
  '=1+1',
  'a_b 100% R&D #1 $x^2~ {\\input{none}}',
  '[1] *"a, b"* | `c` [d](e) --',
  'naïve 日本 😀\u001b[31m\r\nnext',
];

/** A campaign with each text as a target, variant, function, file, cause and serial output. */
export function addHostileCampaign(store, outcome = 'propagated') {
  addMicro(store, 104, HOSTILE[2]);
  const cells = HOSTILE.map((text) => ({
    target: text,
    variant: text,
    exhaustive: true,
    experiments: [
      experiment(0, outcome, {
        site: { pc: '0x10', function: text, file: text, line: 1 },
        verdict: { outcome, cause: text, detail: text, detectionLatency: 3 },
      }),
    ],
  }));
  return addCampaign(store, cells, HOSTILE.join(' '));
}
