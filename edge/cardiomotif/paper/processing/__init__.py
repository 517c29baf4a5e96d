"""The steps that prepare a page: its ink in the forms that blocks match on, and its leads in step."""
