// One process for both, since starting takes longer than testing.
import './ros/bags.js';
import './ros/messages.js';
