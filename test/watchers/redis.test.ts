// test/services has the tests on a real server.
import { redis } from 'cdk-warden';
import { testWithoutDatabase } from '../support/database-cases.js';

testWithoutDatabase(redis, 'redis');
