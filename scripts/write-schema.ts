import { writeFileSync } from 'node:fs';
import { campaignJsonSchema } from '../src/campaign/schema.js';
import { packagePath } from '../src/support/paths.js';

writeFileSync(
  packagePath('campaigns', 'campaign.schema.json'),
  `${JSON.stringify(campaignJsonSchema(), null, 2)}\n`,
);
