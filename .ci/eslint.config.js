import js from "@eslint/js";

// The type checker knows the global names of Node and of a browser, and reports any other.
export default [js.configs.recommended, { rules: { "no-undef": "off" } }];
