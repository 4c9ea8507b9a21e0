// Programs that connect a robot, each as a process of its own. They share one server, to which the examples add tokens.
import './bridge.js';
import './examples.js';
